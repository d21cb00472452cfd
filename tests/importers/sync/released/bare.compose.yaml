services:
  edge: {ports: ["80:80"]}
  app: {}
  db: {}
  audit: {}
