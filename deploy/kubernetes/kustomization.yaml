# kubectl apply -k deploy/kubernetes, once the Secret neuromod-access exists: see docs/cluster.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - coordinator.yaml
  - workers.yaml
images:
  - name: neuromod
    newName: neuromod  # Where you pushed the image.
    newTag: latest
