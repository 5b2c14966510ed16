# Gives deploy/kubernetes the rules that Compose uses.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
configMapGenerator:
  - name: prometheus
    files: [alerts.yml]
