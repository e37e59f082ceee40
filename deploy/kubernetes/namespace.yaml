apiVersion: v1
kind: Namespace
metadata:
  name: evoserve
  labels:
    pod-security.kubernetes.io/enforce: restricted
