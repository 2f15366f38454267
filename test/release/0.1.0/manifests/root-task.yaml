task: echo hi
replicas: 2
