# Seeds the shared Redis from four pods. Name your collection and levels in `args`.
apiVersion: batch/v1
kind: Job
metadata:
  name: facade-seed
spec:
  completionMode: Indexed
  completions: 4
  parallelism: 4
  template:
    spec:
      # A pod that runs again skips what is fresh.
      restartPolicy: OnFailure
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
            - name: SHARD
              valueFrom:
                fieldRef: {fieldPath: "metadata.annotations['batch.kubernetes.io/job-completion-index']"}
          envFrom:
            - secretRef: {name: facade, optional: true}
          volumeMounts:
            - {name: config, mountPath: /etc/facade, readOnly: true}
            - {name: state, mountPath: /var/lib/facade}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          args: [seed, --collection, world, --levels, 0-8, --shard, $(SHARD)/4]
          resources:
            requests: {cpu: 500m, memory: 512Mi}
