add_library(lisfind_metrics STATIC metrics.c render.c scrape.c tables.c)
target_link_libraries(lisfind_metrics PUBLIC lisfind_base lisfind_core lisfind_log
                      lisfind_held)
