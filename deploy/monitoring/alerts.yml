# Prometheus alert rules. They expect the replicas under job="lisfind".
# severity: page means that calls may be losing their location now.
groups:
  - name: lisfind
    rules:
      - alert: LisfindAllReplicasDown
        expr: absent(up{job="lisfind"} == 1)
        for: 1m
        labels: {severity: page}
        annotations:
          summary: No lisfind replica answers, so emergency calls leave without a location.

      - alert: LisfindReplicaDown
        expr: up{job="lisfind"} == 0
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.instance }} does not answer."

      - alert: LisfindRestarting
        expr: changes(process_start_time_seconds{job="lisfind"}[30m]) >= 3
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.instance }} keeps restarting. See its log and its memory limit."

      - alert: LisfindAllResolversDown
        expr: max by (instance, view) (lisfind_resolver_up) == 0
        for: 1m
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.instance }} has no {{ $labels.view }} resolver, and answers only from its cache and tables."

      - alert: LisfindResolverDown
        expr: lisfind_resolver_up == 0 and on (instance, view) lisfind_resolver_up == 1
        for: 10m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.instance }} has failed over from {{ $labels.resolver }}."

      # Some failure is normal, as many reverse zones are lame.
      - alert: LisfindResultsFailing
        expr: |
          sum by (instance) (rate(lisfind_results_total{status="failed"}[5m]))
            / sum by (instance) (rate(lisfind_results_total{status!="invalid"}[5m])) > 0.25
          and sum by (instance) (increase(lisfind_results_total{status="failed"}[5m])) > 10
        for: 10m
        labels: {severity: page}
        annotations:
          summary: "{{ $value | humanizePercentage }} of results on {{ $labels.instance }} are failed."

      - alert: LisfindResultsInDoubt
        expr: |
          sum by (instance, flag) (rate(lisfind_result_flags_total{flag=~"stale|degraded"}[5m]))
            / on (instance) group_left sum by (instance) (rate(lisfind_results_total[5m])) > 0.1
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $value | humanizePercentage }} of results on {{ $labels.instance }} are {{ $labels.flag }}."

      # RFC 6881 gives all of location 250 ms.
      - alert: LisfindLookupsSlow
        expr: |
          1 - sum by (instance) (rate(lisfind_request_duration_seconds_bucket{route=~"single|held",le="0.25"}[5m]))
            / sum by (instance) (rate(lisfind_request_duration_seconds_count{route=~"single|held"}[5m])) > 0.1
        for: 10m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $value | humanizePercentage }} of single look-ups on {{ $labels.instance }} take over 250 ms."

      # Only these two limits can turn a single look-up away.
      - alert: LisfindOverloaded
        expr: rate(lisfind_limit_hits_total{limit=~"connections|queries"}[2m]) > 0
        for: 3m
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.instance }} is at its limit of {{ $labels.limit }}, and turns look-ups away."

      - alert: LisfindBatchesRefused
        expr: rate(lisfind_limit_hits_total{limit=~"batches|buffered"}[5m]) > 0
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.instance }} turns batches away at its {{ $labels.limit }} limit."

      - alert: LisfindCallersDenied
        expr: rate(lisfind_http_denied_total[5m]) > 0
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.instance }} keeps denying callers ({{ $labels.cause }}). One may be a SIP proxy of yours."

      - alert: LisfindReloadFailed
        expr: increase(lisfind_reloads_total{outcome="failed"}[15m]) > 0
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.instance }} refused a reload and runs on its old settings. A restart may fail."

      # Vendors publish at least monthly. A small file is likely your own, and may rightly be old.
      - alert: LisfindAsnDataOld
        expr: |
          lisfind_asn_data_age_seconds > 45 * 86400
          and on (instance, file) lisfind_asn_data_entries >= 1000
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.instance }} has {{ $labels.file }} from {{ $value | humanizeDuration }} ago, so an address that changed hands may get the wrong LIS. Fetch a new one, and reload."

      - alert: LisfindTableEmptied
        expr: lisfind_table_rows == 0 and max_over_time(lisfind_table_rows[1d]) > 0
        labels: {severity: ticket}
        annotations:
          summary: "The --{{ $labels.table }} of {{ $labels.instance }} had rows and now has none. Did an export fail?"

      - alert: LisfindCacheNotSaved
        expr: |
          increase(lisfind_cache_saves_total{outcome="failed"}[1h]) > 0
          unless on (instance) increase(lisfind_cache_saves_total{outcome="done"}[1h]) > 0
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.instance }} cannot write its cache file."
