lisfind_unit_tests(lisfind_held PkgConfig::EXPAT)
