apiVersion: apps/v1
kind: Deployment
metadata:
  name: worker
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: evoserve-worker}
  template:
    metadata:
      labels: {app.kubernetes.io/name: evoserve-worker}
    spec:
      terminationGracePeriodSeconds: 30
      shareProcessNamespace: true # gives the pod an init process, which reaps what killed plugins leave
      automountServiceAccountToken: false
      enableServiceLinks: false # a service named evoserve would set EVOSERVE_PORT
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: worker
          image: evoserve
          args: [worker]
          envFrom:
            - configMapRef: {name: settings}
          env:
            - name: REDIS_PASSWORD
              valueFrom:
                secretKeyRef: {name: redis, key: password}
            - name: EVOSERVE_REDIS_URL
              value: redis://:$(REDIS_PASSWORD)@redis:6379/0
            # Left alone, a worker would size itself for all the cores of the node.
            - {name: EVOSERVE_WORKERS, value: "2"}
            - {name: EVOSERVE_PLUGIN_PROCESSES, value: "2"}
          startupProbe:
            exec:
              command: [python, -m, evoserve_service.stack.probe, worker]
            periodSeconds: 5
            timeoutSeconds: 20
            failureThreshold: 24
          # After an outage of the store, Celery may take half a minute to connect again.
          livenessProbe:
            exec:
              command: [python, -m, evoserve_service.stack.probe, worker]
            periodSeconds: 30
            timeoutSeconds: 20
            failureThreshold: 4
          resources:
            requests: {cpu: "2", memory: 1Gi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: tmp
          emptyDir: {}
