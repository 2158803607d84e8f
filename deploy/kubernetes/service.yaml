apiVersion: v1
kind: Service
metadata:
  name: lisfind
  labels:
    app.kubernetes.io/name: lisfind
spec:
  selector:
    app.kubernetes.io/name: lisfind
  ports:
    - {name: http, port: 7216, targetPort: http}
