"""The alert rules and the dashboard, against promtool and the real /metrics."""

import json
import re
import subprocess

import pytest
import yaml

from harness import ROOT

ALERTS = ROOT / "deploy" / "monitoring" / "alerts.yml"
RULES = {rule["alert"]: rule for group in yaml.safe_load(ALERTS.read_text())["groups"]
         for rule in group["rules"]}
PANELS = json.loads(ALERTS.with_name("dashboard.json").read_text())["panels"]
PANEL_QUERIES = [target["expr"].replace("$__rate_interval", "5m").replace("$instance", ".*")
                 for panel in PANELS for target in panel["targets"]]
QUERIES = [rule["expr"] for rule in RULES.values()] + PANEL_QUERIES

SELECTOR = re.compile(r"\b((?:lisfind|process)_\w+)(?:\{(.*?)\})?")
LABEL = re.compile(r'(\w+)(?:=|!=|=~)"(.*?)"')
LABELS_FROM_PROMETHEUS = {"job", "instance"}

RISING, FLAT = "0+600x30", "0x30"
SINGLE = "lisfind_request_duration_seconds"
HEALTHY = {
    "up{}": "1x30",
    "process_start_time_seconds{}": "1000x30",
    'lisfind_resolver_up{resolver="a",view="public"}': "1x30",
    'lisfind_resolver_up{resolver="b",view="public"}': "1x30",
    'lisfind_results_total{status="found"}': RISING,
    'lisfind_results_total{status="failed"}': "0+30x30",
    'lisfind_result_flags_total{flag="stale"}': "0+30x30",
    'lisfind_result_flags_total{flag="dnssec"}': RISING,
    SINGLE + '_bucket{route="single",le="0.25"}': "0+590x30",
    SINGLE + '_count{route="single"}': RISING,
    SINGLE + '_count{route="batch"}': RISING,
    'lisfind_limit_hits_total{limit="batch_window"}': RISING,
    'lisfind_reloads_total{outcome="failed"}': FLAT,
    'lisfind_cache_saves_total{outcome="done"}': "0+1x30",
    'lisfind_cache_saves_total{outcome="failed"}': "0x10 1x20",
    'lisfind_asn_data_age_seconds{file="vendor"}': "3000000x30",
    'lisfind_asn_data_entries{file="vendor"}': "500000x30",
    'lisfind_asn_data_age_seconds{file="own"}': "9000000x30",
    'lisfind_asn_data_entries{file="own"}': "5x30",
    'lisfind_table_rows{table="table"}': "50x30",
    'lisfind_table_rows{table="override"}': FLAT,
}
# What changes in half an hour of each trouble, and the only alerts that it may raise.
TROUBLES = [
    ({}, []),
    ({"up{}": FLAT}, ["AllReplicasDown", "ReplicaDown"]),
    ({"process_start_time_seconds{}": "1000+60x30"}, ["Restarting"]),
    ({'lisfind_resolver_up{resolver="a",view="public"}': FLAT}, ["ResolverDown"]),
    ({'lisfind_resolver_up{resolver="c",view="private"}': FLAT}, ["AllResolversDown"]),
    ({'lisfind_results_total{status="failed"}': RISING}, ["ResultsFailing"]),
    ({'lisfind_result_flags_total{flag="stale"}': RISING}, ["ResultsInDoubt"]),
    ({SINGLE + '_bucket{route="single",le="0.25"}': "0+300x30"}, ["LookupsSlow"]),
    ({'lisfind_limit_hits_total{limit="queries"}': RISING}, ["Overloaded"]),
    ({'lisfind_limit_hits_total{limit="batches"}': RISING}, ["BatchesRefused"]),
    ({'lisfind_http_denied_total{cause="token"}': RISING}, ["CallersDenied"]),
    ({'lisfind_reloads_total{outcome="failed"}': "0x25 1x5"}, ["ReloadFailed"]),
    ({'lisfind_cache_saves_total{outcome="done"}': FLAT}, ["CacheNotSaved"]),
    ({'lisfind_asn_data_age_seconds{file="vendor"}': "4000000x30"}, ["AsnDataOld"]),
    ({'lisfind_table_rows{table="table"}': "50x10 0x20"}, ["TableEmptied"]),
]


def promtool(*arguments):
    done = subprocess.run(["promtool", *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def scraped(series, values):
    return {"series": series.replace("{", '{job="lisfind",instance="one",'), "values": values}


def run_rule_tests(folder, tests):
    (folder / "tests.yml").write_text(yaml.dump({"rule_files": [str(ALERTS)], "tests": tests}))
    promtool("test", "rules", folder / "tests.yml")


@pytest.fixture(scope="module")
def samples(module_launch, conformance_nsd):
    sample = ROOT / "deploy" / "sample-coverage"
    return module_launch.serve(conformance_nsd, "--asn-data", sample / "asn.csv",
                               "--table", sample / "table.csv").metrics()


def test_promtool_accepts_the_rules():
    promtool("check", "rules", "--lint-fatal", ALERTS)


def test_each_trouble_raises_its_own_alerts_and_no_other(tmp_path):
    assert {"Lisfind" + name for _, names in TROUBLES for name in names} == set(RULES)
    run_rule_tests(tmp_path, [{
        "interval": "1m",
        "input_series": [scraped(*each) for each in {**HEALTHY, **changes}.items()],
        "promql_expr_test": [{
            "expr": 'count by (alertname) (ALERTS{alertstate="firing"})', "eval_time": "30m",
            "exp_samples": [{"labels": f'{{alertname="Lisfind{name}"}}', "value": 1}
                            for name in names]}],
    } for changes, names in TROUBLES])


def test_every_metric_and_label_value_named_is_in_the_real_metrics(samples):
    exposed = [(name, dict(LABEL.findall(labels)))
               for name, labels in SELECTOR.findall("\n".join(samples))]
    for query in QUERIES:
        label_sets = []
        for name, matchers in SELECTOR.findall(query):
            own = [labels for each, labels in exposed if each == name]
            assert own, f"no metric {name}"
            for label, values in LABEL.findall(matchers):
                if label not in LABELS_FROM_PROMETHEUS:
                    assert set(values.split("|")) <= {each.get(label) for each in own}, query
            label_sets += own
        grouped = re.findall(r"\w+", " ".join(re.findall(r"\b(?:by|on) \((.*?)\)", query)))
        assert set(grouped) <= LABELS_FROM_PROMETHEUS.union(*label_sets), query


def test_every_panel_draws_something_from_the_real_series(samples, tmp_path):
    run_rule_tests(tmp_path, [{
        "interval": "1m",
        "input_series": [scraped(name if "{" in name else name + "{}", RISING)
                         for name in ["up", *samples]],
        "promql_expr_test": [{"expr": f"count({query}) > bool 0", "eval_time": "10m",
                              "exp_samples": [{"labels": "{}", "value": 1}]}
                             for query in PANEL_QUERIES],
    }])
