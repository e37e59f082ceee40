# Needs the secret `redis`, a first API key, and an image that the cluster can pull. See docs/deployment.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: evoserve
resources:
  - namespace.yaml
  - redis.yaml
  - api.yaml
  - worker.yaml
  - network-policies.yaml
# For the API and the workers alike. A change restarts both.
configMapGenerator:
  - name: settings
    literals:
      - EVOSERVE_CALLBACK_ALLOW=
images:
  - name: evoserve
    newTag: 0.1.0
