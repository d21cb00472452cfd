apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - deployment.yaml
images:
  - name: livealloc
    # Where you pushed the image. This name cannot resolve, so nobody else's image can be pulled.
    newName: registry.invalid/livealloc
    newTag: 0.1.0
