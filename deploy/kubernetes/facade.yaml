apiVersion: apps/v1
kind: Deployment
metadata:
  name: facade
spec:
  selector:
    matchLabels: {app: facade}
  strategy:
    rollingUpdate: {maxUnavailable: 0}
  template:
    metadata:
      labels: {app: facade}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8080"
    spec:
      terminationGracePeriodSeconds: 45
      automountServiceAccountToken: false
      # Kubernetes would otherwise set FACADE_PORT to the Service's tcp:// address.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      volumes:
        - {name: config, configMap: {name: facade}}
        - {name: state, emptyDir: {}}
      containers:
        - name: facade
          image: facade
          env:
            - {name: FACADE_CONFIG, value: /etc/facade/config.yaml}
          envFrom:
            - secretRef: {name: facade, optional: true}
          volumeMounts:
            - {name: config, mountPath: /etc/facade, readOnly: true}
            - {name: state, mountPath: /var/lib/facade}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          ports:
            - {name: http, containerPort: 8080}
          # The CPU limit sets the number of workers.
          resources:
            requests: {cpu: "1", memory: 512Mi}
            limits: {cpu: "2", memory: 1536Mi}
          startupProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 2
            failureThreshold: 60
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            timeoutSeconds: 3
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          # Time for the Service to stop sending requests, before SIGTERM.
          lifecycle:
            preStop:
              exec: {command: [sleep, "5"]}
---
apiVersion: v1
kind: Service
metadata:
  name: facade
spec:
  selector: {app: facade}
  ports:
    - {name: http, port: 80, targetPort: http}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: facade
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: facade}
  minReplicas: 2
  maxReplicas: 6
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 70}
