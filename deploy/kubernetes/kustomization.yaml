# One instance for a team, on PostgreSQL and Azure Blob Storage. docs/deployment.md says what to do before and after.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: acre
resources:
  - controlplane.yaml
  - dataplane.yaml
patches:
  - path: pod.yaml
    target:
      kind: Deployment
images:
  - name: acre
    newName: registry.example.com/acre
configMapGenerator:
  - name: acre
    literals:
      - ACRE_DOMAIN=azurecr.internal
      # The data plane's Service listens on 443, so login servers have no port in them, as in Azure.
      - ACRE_ADVERTISE_PORT=443
