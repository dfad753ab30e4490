apiVersion: v1
kind: Service
metadata:
  name: acre-dataplane
spec:
  selector:
    app: acre-dataplane
  ports:
    - { name: registry, port: 443, targetPort: 8892 }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: acre-dataplane
spec:
  replicas: 2
  selector:
    matchLabels:
      app: acre-dataplane
  template:
    metadata:
      labels:
        app: acre-dataplane
    spec:
      containers:
        - name: acre
          args: [dataplane]
          readinessProbe:
            httpGet: { port: 8892, path: /healthz/stores, scheme: HTTPS }
          livenessProbe:
            httpGet: { port: 8892, path: /healthz, scheme: HTTPS }
