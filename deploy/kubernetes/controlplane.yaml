apiVersion: v1
kind: Service
metadata:
  name: acre-controlplane
spec:
  selector:
    app: acre-controlplane
  # Each replica has a journal of its own, which `acre logs --follow` reads in several requests.
  sessionAffinity: ClientIP
  ports:
    - { name: arm, port: 8899 }
    - { name: control, port: 8898 }
    - { name: dns, port: 53, targetPort: 8853, protocol: UDP }
    - { name: dns-tcp, port: 53, targetPort: 8853 }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: acre-controlplane
spec:
  replicas: 2
  selector:
    matchLabels:
      app: acre-controlplane
  template:
    metadata:
      labels:
        app: acre-controlplane
    spec:
      containers:
        - name: acre
          # Kubernetes fills in the Services' cluster addresses. For clients outside, give their load balancers' instead.
          args:
            - controlplane
            - --advertise-arm-ip=$(ACRE_CONTROLPLANE_SERVICE_HOST)
            - --advertise-ip=$(ACRE_DATAPLANE_SERVICE_HOST)
            - --dataplane-address=acre-dataplane:443
          readinessProbe:
            httpGet: { port: 8898, path: /healthz/stores }
          # /healthz fails while the database is down, which a restart would not fix.
          livenessProbe:
            tcpSocket: { port: 8898 }
