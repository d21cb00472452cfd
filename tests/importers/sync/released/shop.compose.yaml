services:
  web:
    ports: ["80:80"]
    depends_on: [cart, ads, jaeger]
    environment: {SEARCH_URL: "http://search:9000"}
  cart:
    depends_on: {migrate: {condition: service_completed_successfully}}
  migrate: {depends_on: [db]}
  reports: {depends_on: [db]}
  mailer: {}
  search: {}
  ads: {}
  db: {}
  jaeger: {}
  debug: {profiles: [tools]}
  standby: {scale: 0}
