apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: lisfind
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: lisfind
