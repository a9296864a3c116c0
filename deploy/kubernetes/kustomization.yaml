# kubectl apply -k deploy/kubernetes. Add seed-job.yaml to `resources` when you want to seed.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [config.yaml, facade.yaml, redis.yaml]
images:
  - {name: facade, newName: registry.example.org/facade, newTag: latest}
