add_library(lisfind_cli INTERFACE)
