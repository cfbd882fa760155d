# A Dask cluster for the Dask Kubernetes operator, which must be installed first. Push the image of
# deploy/Dockerfile to your registry and name it below. Keep data and output on an object store,
# with its credentials in the secret `invopt-storage`. Then set, in the same namespace:
#
#   [cluster] scheduler = "tcp://invopt-scheduler:8786"
apiVersion: kubernetes.dask.org/v1
kind: DaskCluster
metadata:
  name: invopt
spec:
  scheduler:
    spec:
      containers:
        - name: scheduler
          image: &image invopt:0.4.0
          args: [dask, scheduler, --port, "8786"]
          ports:
            - { name: tcp-comm, containerPort: 8786, protocol: TCP }
            - { name: http-dashboard, containerPort: 8787, protocol: TCP }
          readinessProbe:
            httpGet: { port: http-dashboard, path: /health }
            periodSeconds: 10
          resources:
            requests: { cpu: 500m, memory: 1Gi }
    service:
      type: ClusterIP
      selector:
        dask.org/cluster-name: invopt
        dask.org/component: scheduler
      ports:
        - { name: tcp-comm, port: 8786, targetPort: tcp-comm, protocol: TCP }
        - { name: http-dashboard, port: 8787, targetPort: http-dashboard, protocol: TCP }
  worker:
    replicas: 8
    spec:
      containers:
        - name: worker
          image: *image
          args: [dask, worker, --name, $(DASK_WORKER_NAME), --nthreads, "1", --memory-limit, 3GiB]
          envFrom:
            - secretRef: { name: invopt-storage }
          resources:
            requests: { cpu: "1", memory: 3Gi }
            limits: { memory: 3Gi }
---
# A Dask scheduler runs whatever code it is sent. Only the cluster's own pods, the operator, and
# pods labelled `invopt/client: "true"` (the Prefect worker) may reach it.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: invopt
spec:
  podSelector:
    matchLabels: { dask.org/cluster-name: invopt }
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: { dask.org/cluster-name: invopt }
        - podSelector:
            matchLabels: { invopt/client: "true" }
        - namespaceSelector:
            matchLabels: { kubernetes.io/metadata.name: dask-operator }
