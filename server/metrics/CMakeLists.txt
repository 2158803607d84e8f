add_library(lisfind_metrics STATIC metrics.c render.c scrape.c)
target_link_libraries(lisfind_metrics PUBLIC lisfind_core lisfind_log
                      lisfind_held)
