# Needs a Secret named livealloc-follow, with `token`, which may write to the system, and
# `prometheus-token` if Prometheus wants one.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: livealloc-follow
  labels:
    app.kubernetes.io/name: livealloc-follow
spec:
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: livealloc-follow
  template:
    metadata:
      labels:
        app.kubernetes.io/name: livealloc-follow
    spec:
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: follow
          image: livealloc
          # Your system's name.
          args: [follow, shop, --author, follow]
          env:
            - name: LIVEALLOC_PROMETHEUS
              value: http://prometheus-operated.monitoring.svc:9090
            - name: LIVEALLOC_PROMETHEUS_TOKEN
              valueFrom:
                secretKeyRef: {name: livealloc-follow, key: prometheus-token, optional: true}
            - name: LIVEALLOC_URL
              value: http://livealloc:8765
            - name: LIVEALLOC_TOKEN
              valueFrom:
                secretKeyRef: {name: livealloc-follow, key: token}
          resources:
            requests: {cpu: 50m, memory: 128Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
