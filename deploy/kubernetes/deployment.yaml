apiVersion: apps/v1
kind: Deployment
metadata:
  name: lisfind
  labels: &labels
    app.kubernetes.io/name: lisfind
spec:
  # No replica count: the autoscaler owns it.
  selector:
    matchLabels: *labels
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  minReadySeconds: 10
  template:
    metadata:
      labels: *labels
    spec:
      automountServiceAccountToken: false
      # Or the Service would add LISFIND_PORT and the like, which look like settings.
      enableServiceLinks: false
      # Longer than the drain delay and the drain timeout together.
      terminationGracePeriodSeconds: 45
      securityContext:
        runAsNonRoot: true
        runAsUser: 7216
        runAsGroup: 7216
        fsGroup: 7216
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: *labels
        - topologyKey: topology.kubernetes.io/zone
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: *labels
      initContainers:
        # A sidecar (Kubernetes 1.29 or later) starts before lisfind and stops after it has drained.
        # Nothing may make it count as down, which would take the pod out of the Service: so it
        # has no probes, and keep-running restarts Unbound inside the container.
        - name: unbound
          image: lisfind-unbound
          restartPolicy: Always
          command: [./keep-running, "5335", /usr/sbin/unbound, -d, -c, container.conf]
          resources:
            requests: {cpu: 500m, memory: 640Mi}
            limits: {memory: 640Mi}
          securityContext: &unprivileged
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
      containers:
        - name: lisfind
          image: lisfind
          args:
            - serve
            - --listen=0.0.0.0:7216
            - --resolver=127.0.0.1:5335
            - --resolver=lisfind-standby:5335
            - --workers=2
            - --token-file=/etc/lisfind/secret/tokens
            - --cache-size=256M
            - --cache-file=/var/cache/lisfind/cache
            # Serve on while the cluster takes this pod out of the Service.
            - --drain-delay-ms=10000
            - --drain-timeout-ms=25000
          ports:
            - {name: http, containerPort: 7216}
          # A large cache file takes a while to load.
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 1
            failureThreshold: 120
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 1
            timeoutSeconds: 1
            failureThreshold: 2
          # No CPU limit, as throttling would delay calls. Memory: see docs/deployment.md.
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {memory: 1Gi}
          securityContext: *unprivileged
          volumeMounts:
            - {name: secret, mountPath: /etc/lisfind/secret, readOnly: true}
            - {name: cache, mountPath: /var/cache/lisfind}
      volumes:
        - name: secret
          secret: {secretName: lisfind, defaultMode: 288} # 0440
        # Outlives a restart of the container, though not of the pod.
        - name: cache
          emptyDir: {}
