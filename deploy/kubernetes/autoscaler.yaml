apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: lisfind
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: lisfind}
  # Three, so that one can fail while another is being replaced.
  minReplicas: 3
  maxReplicas: 12
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 60}
  behavior:
    # A replica that goes takes its warm cache with it, so let them go slowly.
    scaleDown:
      stabilizationWindowSeconds: 1800
      policies:
        - {type: Pods, value: 1, periodSeconds: 600}
