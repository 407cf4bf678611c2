# kubectl scale deployment/neuromod-worker --replicas N, at any time.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: neuromod-worker
spec:
  replicas: 4
  selector:
    matchLabels: {app.kubernetes.io/name: neuromod, app.kubernetes.io/component: worker}
  template:
    metadata:
      labels: {app.kubernetes.io/name: neuromod, app.kubernetes.io/component: worker}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 10
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: worker
          image: neuromod
          command: [neuromod-worker]
          args:
            - --access=/secret
            - --server=neuromod:7878
          resources:
            requests: {cpu: "4", memory: 1Gi}
            limits: {cpu: "4"}  # A worker starts one thread for each core of this limit.
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: secret, mountPath: /secret, readOnly: true}
      volumes:
        # Only the workers' token: not the key, and not the clients' token.
        - name: secret
          secret:
            secretName: neuromod-access
            defaultMode: 0440
            items: [{key: worker.json, path: worker.json}]
