# kubectl apply -k deploy/kubernetes; docs/deployment.md gives the two steps before it.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: myoline

resources:
  - namespace.yaml
  - pipeline.yaml
  - redis.yaml
  - prometheus.yaml
  - network-policy.yaml
  - ../prometheus

images:
  - name: myoline
    newName: registry.example/myoline # where you pushed it
    newTag: 0.4.0

configMapGenerator:
  # A change here restarts every shard, since it moves sources between them.
  - name: settings
    literals:
      - MYOLINE_SOURCE=["sim:1", "sim:2", "sim:3", "sim:4"]
      - MYOLINE_SHARDS=2
      - MYOLINE_HTTP_HOST=0.0.0.0
  - name: prometheus
    behavior: merge
    files: [prometheus.yml=scrape.yml]

replacements:
  - source: { kind: ConfigMap, name: settings, fieldPath: data.MYOLINE_SHARDS }
    targets:
      - select: { kind: StatefulSet, name: pipeline }
        fieldPaths: [spec.replicas]
