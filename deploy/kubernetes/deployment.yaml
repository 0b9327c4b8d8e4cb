apiVersion: apps/v1
kind: Deployment
metadata:
  name: overdin
spec:
  selector:
    matchLabels:
      app: overdin
  strategy:
    rollingUpdate:
      maxUnavailable: 0
  template:
    metadata:
      labels:
        app: overdin
    spec:
      # Service links would set OVERDIN_PORT to a URL.
      enableServiceLinks: false
      automountServiceAccountToken: false
      # The pause before stopping, --drain-seconds and the last finals.
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: overdin
          image: overdin
          ports:
            - name: http
              containerPort: 2700
          env:
            - name: OVERDIN_TOKEN
              valueFrom:
                secretKeyRef:
                  name: overdin
                  key: token
            # What one worker can be asked to hold; further clients are told to try again.
            - name: OVERDIN_MAX_STREAMS
              value: "30"
          # No CPU limit: throttling shows as delay in every stream.
          resources:
            requests:
              cpu: "1"
              memory: 768Mi
            limits:
              memory: 2Gi
          startupProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 90
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 2
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 10
            timeoutSeconds: 5
          lifecycle:
            # Lets the pod leave the service's endpoints, so that resuming clients go elsewhere.
            preStop:
              exec:
                command: [sleep, "5"]
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: tmp
              mountPath: /tmp
      volumes:
        - name: tmp
          emptyDir: {}
