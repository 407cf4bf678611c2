apiVersion: v1
kind: Service
metadata:
  name: neuromod
spec:
  selector: {app.kubernetes.io/name: neuromod, app.kubernetes.io/component: coordinator}
  ports:
    - {name: grpc, port: 7878, targetPort: grpc}
    - {name: metrics, port: 9090, targetPort: metrics}
---
# A StatefulSet, because it never starts a second pod while the first may still have the database.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: neuromod
spec:
  serviceName: neuromod
  replicas: 1
  selector:
    matchLabels: {app.kubernetes.io/name: neuromod, app.kubernetes.io/component: coordinator}
  template:
    metadata:
      labels: {app.kubernetes.io/name: neuromod, app.kubernetes.io/component: coordinator}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      initContainers:
        # The server writes to its access folder, and a Secret is read-only.
        - name: copy-access
          image: neuromod
          command: [install, -m, "600", /secret/server.json, /access/server.json]
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: secret, mountPath: /secret, readOnly: true}
            - {name: access, mountPath: /access}
      containers:
        - name: coordinator
          image: neuromod
          command: [neuromod-server]
          # The address in the access files is for `kubectl exec`. Workers use the Service.
          args:
            - --db=/data/neuromod.db
            - --listen=0.0.0.0:7878
            - --advertise=127.0.0.1
            - --metrics=0.0.0.0:9090
          env:
            - {name: NEUROMOD_ACCESS, value: /access}
          ports:
            - {name: grpc, containerPort: 7878}
            - {name: metrics, containerPort: 9090}
          startupProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 2
            failureThreshold: 300
          readinessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 5
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 20
            timeoutSeconds: 10
          resources:
            requests: {cpu: "2", memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: access, mountPath: /access}
            - {name: tmp, mountPath: /tmp}  # SQLite sorts large query results here.
      volumes:
        - name: secret
          secret:
            secretName: neuromod-access
            defaultMode: 0440
            items: [{key: server.json, path: server.json}]
        - name: access
          emptyDir: {medium: Memory}
        - name: tmp
          emptyDir: {}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 10Gi}
