# One pod is one shard: a whole pipeline, whose services talk over the pod's loopback.
apiVersion: v1
kind: Service
metadata:
  name: pipeline
spec:
  clusterIP: None
  publishNotReadyAddresses: true # a sick shard is the one to scrape
  selector: { app: pipeline }
  ports:
    - { name: http, port: 8600 }
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: pipeline
spec:
  replicas: 1 # replaced by MYOLINE_SHARDS
  serviceName: pipeline
  podManagementPolicy: Parallel
  selector:
    matchLabels: { app: pipeline }
  template:
    metadata:
      labels: { app: pipeline }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false # a service named myoline would set MYOLINE_PORT
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        seccompProfile: { type: RuntimeDefault }
      volumes:
        - { name: cache, emptyDir: { sizeLimit: 256Mi } }
        - { name: tmp, emptyDir: { sizeLimit: 64Mi } }
      containers:
        - &service
          name: acquisition
          command: [myoline, serve, acquisition]
          startupProbe: &starting
            exec: { command: [myoline, health, acquisition] }
            periodSeconds: 10
            timeoutSeconds: 10
            failureThreshold: 18 # the first start compiles the filters
          livenessProbe: &alive
            exec: { command: [myoline, health, acquisition] }
            periodSeconds: 30
            timeoutSeconds: 10
            failureThreshold: 2
          # A service is one thread, so a limit of one core hardly ever throttles it.
          resources:
            requests: { cpu: 50m, memory: 128Mi }
            limits: { cpu: "1", memory: 512Mi }
          image: myoline
          envFrom:
            - configMapRef: { name: settings }
          env:
            - name: MYOLINE_SHARD
              valueFrom:
                fieldRef: { fieldPath: "metadata.labels['apps.kubernetes.io/pod-index']" }
            - name: REDIS_PASSWORD
              valueFrom:
                secretKeyRef: { name: redis, key: password }
            - name: MYOLINE_REDIS
              value: redis://:$(REDIS_PASSWORD)@redis:6379
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: cache, mountPath: /srv/cache }
            - { name: tmp, mountPath: /tmp }
        - <<: *service
          name: contamination
          command: [myoline, serve, contamination]
          startupProbe: { <<: *starting, exec: { command: [myoline, health, contamination] } }
          livenessProbe: { <<: *alive, exec: { command: [myoline, health, contamination] } }
        - <<: *service
          name: rl-agent
          command: [myoline, serve, rl-agent]
          startupProbe: { <<: *starting, exec: { command: [myoline, health, rl-agent] } }
          livenessProbe: { <<: *alive, exec: { command: [myoline, health, rl-agent] } }
          resources: &filtering
            requests: { cpu: 250m, memory: 256Mi }
            limits: { cpu: "1", memory: 768Mi }
        - <<: *service
          name: denoiser
          command: [myoline, serve, denoiser]
          startupProbe: { <<: *starting, exec: { command: [myoline, health, denoiser] } }
          livenessProbe: { <<: *alive, exec: { command: [myoline, health, denoiser] } }
          resources: *filtering
        - <<: *service
          name: reward-classifier
          command: [myoline, serve, reward-classifier]
          startupProbe: { <<: *starting, exec: { command: [myoline, health, reward-classifier] } }
          livenessProbe: { <<: *alive, exec: { command: [myoline, health, reward-classifier] } }
        - <<: *service
          name: brake-classifier
          command: [myoline, serve, brake-classifier]
          startupProbe: { <<: *starting, exec: { command: [myoline, health, brake-classifier] } }
          livenessProbe: { <<: *alive, exec: { command: [myoline, health, brake-classifier] } }
        - <<: *service
          name: metrics
          command: [myoline, serve, metrics]
          startupProbe: { <<: *starting, exec: { command: [myoline, health, metrics] } }
          livenessProbe: { <<: *alive, exec: { command: [myoline, health, metrics] } }
          readinessProbe:
            httpGet: { path: /metrics, port: http }
            timeoutSeconds: 5
          ports:
            - { name: http, containerPort: 8600 }
