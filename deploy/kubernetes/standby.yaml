# The resolver that a pod asks when its own Unbound is dead or slow.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: lisfind-standby
  labels: &labels
    app.kubernetes.io/name: lisfind-standby
spec:
  replicas: 2
  selector:
    matchLabels: *labels
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  template:
    metadata:
      labels: *labels
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 7216
        runAsGroup: 7216
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: *labels
      containers:
        - name: unbound
          image: lisfind-unbound
          command: [./keep-running, "5335", /usr/sbin/unbound, -d, -c, standby.conf]
          readinessProbe:
            tcpSocket: {port: 5335}
            periodSeconds: 1
          resources:
            requests: {cpu: 250m, memory: 640Mi}
            limits: {memory: 640Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
---
apiVersion: v1
kind: Service
metadata:
  name: lisfind-standby
  labels: &labels
    app.kubernetes.io/name: lisfind-standby
spec:
  selector: *labels
  ports:
    - {name: dns, port: 5335, protocol: UDP}
    - {name: dns-tcp, port: 5335, protocol: TCP}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: lisfind-standby
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: lisfind-standby
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: lisfind
