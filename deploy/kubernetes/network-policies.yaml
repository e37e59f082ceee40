# Nothing gets in but what the two policies below allow. Ways out stay open, for the workers' callbacks.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: closed
spec:
  podSelector: {}
  policyTypes: [Ingress]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: redis
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: redis}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: evoserve-api}
        - podSelector:
            matchLabels: {app.kubernetes.io/name: evoserve-worker}
      ports:
        - port: 6379
---
# Keys travel in the clear and /metrics needs none, so only namespaces that were given this label may reach it.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: api
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: evoserve-api}
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels: {evoserve-access: "true"}
      ports:
        - port: 8000
