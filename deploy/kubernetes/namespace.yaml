apiVersion: v1
kind: Namespace
metadata:
  name: myoline
  labels:
    pod-security.kubernetes.io/enforce: restricted
