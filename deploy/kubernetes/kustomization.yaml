apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [deployment.yaml, service.yaml, scaling.yaml]
images:
  - name: overdin
    # Where you pushed the image.
    newName: registry.example.com/overdin
    newTag: 0.1.0
