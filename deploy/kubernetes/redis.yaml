# One Redis for the cache, usage counts and snapshot. The façade keeps serving while it is away.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: facade-redis
spec:
  serviceName: facade-redis
  selector:
    matchLabels: {app: facade-redis}
  template:
    metadata:
      labels: {app: facade-redis}
    spec:
      containers:
        - name: redis
          image: redis:7.4-alpine
          args: [--maxmemory, 1gb, --maxmemory-policy, volatile-lru, --save, "300 1"]
          resources:
            requests: {cpu: 100m, memory: 1536Mi}
          volumeMounts:
            - {name: data, mountPath: /data}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 3Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: facade-redis
spec:
  selector: {app: facade-redis}
  ports:
    - {name: redis, port: 6379}
