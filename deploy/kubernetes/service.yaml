apiVersion: v1
kind: Service
metadata:
  name: overdin
spec:
  selector:
    app: overdin
  ports:
    - name: http
      port: 2700
      targetPort: http
