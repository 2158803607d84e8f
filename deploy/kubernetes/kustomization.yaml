apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - deployment.yaml
  - service.yaml
  - standby.yaml
  - disruption-budget.yaml
  - autoscaler.yaml
# No image is published. Build both from deploy/docker/Dockerfile, push them, and name them here.
images:
  - name: lisfind
    newName: registry.example.net/lisfind
    newTag: 1.0.0
  - name: lisfind-unbound
    newName: registry.example.net/lisfind-unbound
    newTag: 1.0.0
