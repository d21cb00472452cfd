# A ticket shop of fifteen services in three zones: the cheapest way to keep two journeys within
# their targets. Costs are a month's, and loads are requests a second at the peak.
name: cluster
objectives: [cost]
fusion: proportional

# Each is out for about two hours a year; the oldest for twice that.
zones: {a: 99.98%, b: 99.98%, c: 99.95%}

programs:
  browse:
    weight: 9
    target: 99.95%
    structure:
      series:
        - edge
        - catalogue
        - {impact: 0.3, of: search}  # three pages in ten are searches
        - {impact: 0.02, of: recommender}  # the page mostly renders without it
        - {impact: 0.2, of: cache}  # a cold cache sheds a fifth of the traffic
        - {impact: 0.1, of: storage}  # nine reads in ten hit the cache
  checkout:
    weight: 1
    target: 99.93%
    structure:
      series:
        - edge
        - auth
        - cart
        - cache
        - orders
        - payments
        - storage
        - {impact: 0.25, of: card-provider}  # retries outlast most of its errors
        - {impact: 0.05, of: queue}  # an outbox holds the orders for a while
        - {impact: 0, of: mailer}  # tickets are sent later

blocks:
  edge: {series: [ingress, frontend]}
  # The database takes no writes while etcd has no quorum to name its leader.
  storage: {series: [postgres, etcd]}

modules:
  # Stateless: enough replicas for the peak, and spares for a lost pod or zone.
  ingress:
    reliability: 99.95%
    need: {load: 5000, capacity: 4000}
    replicas: {min: 2, max: 6}
    zones: all
    uses: {cost: 70}
    current: {replicas: 3}
    risks:
      certificates: {reliability: 99.997%}  # a quarter of an hour a year
  frontend:
    reliability: 99.8%
    need: {load: 5000, capacity: 900}
    replicas: {min: 6, max: 15}
    zones: all
    uses: {cost: 90}
    current: {replicas: 8}
    risks:
      # A bad release a month, noticed and rolled back in 13 minutes. A canary shows it to a tenth
      # of the users, and costs its pods and its analysis.
      deploys:
        options:
          rolling: {reliability: 99.97%}
          canary: {reliability: 99.997%, uses: {cost: 220}}
        current: {options: {rolling: 1}}
  catalogue:
    reliability: 99.8%
    need: {load: 3000, capacity: 800}
    replicas: {min: 4, max: 12}
    zones: all
    uses: {cost: 80}
    current: {replicas: 6}
    risks:
      deploys: &weekly  # released less often: a bad one a quarter
        options:
          rolling: {reliability: 99.99%}
          canary: {reliability: 99.999%, uses: {cost: 220}}
        current: {options: {rolling: 1}}
  search:
    reliability: 99.5%
    need: {load: 1400, capacity: 700}
    replicas: {min: 2, max: 6}
    zones: all
    uses: {cost: 260}
    current: {replicas: 4}
  recommender:
    reliability: 99.5%
    replicas: {min: 2, max: 4}
    zones: all
    uses: {cost: 310}
    current: {replicas: 3}
    risks: {deploys: *weekly}
  auth:
    reliability: 99.9%
    replicas: {min: 2, max: 6}
    zones: all
    uses: {cost: 60}
    current: {replicas: 3}
    risks: {deploys: *weekly}
  cart:
    reliability: 99.8%
    need: {load: 500, capacity: 300}
    replicas: {min: 2, max: 6}
    zones: all
    uses: {cost: 60}
    current: {replicas: 2}
    risks: {deploys: *weekly}
  orders:
    reliability: 99.8%
    replicas: {min: 2, max: 6}
    zones: all
    uses: {cost: 110}
    current: {replicas: 3}
    risks:
      deploys:  # with schema changes, which are slow to roll back
        options:
          rolling: {reliability: 99.96%}
          canary: {reliability: 99.994%, uses: {cost: 260}}
        current: {options: {rolling: 1}}
  payments:
    reliability: 99.9%
    replicas: {min: 2, max: 6}
    zones: all
    uses: {cost: 110}
    current: {replicas: 3}
    risks: {deploys: *weekly}
  mailer:
    reliability: 99.5%
    replicas: {max: 3}
    zones: [c]
    uses: {cost: 40}
    current: {replicas: 2}

  # Stateful: a standby takes a while to stand in, and a quorum needs more than half.
  postgres:
    reliability: {mtbf: 60d, mttr: 45m}
    failover: 40s
    replicas: {max: 2}
    zones: [a, b]
    uses: {cost: 950}
    current: {replicas: 2}
  cache:
    reliability: {mtbf: 30d, mttr: 10m}
    failover: 15s
    replicas: {max: 3}
    zones: all
    uses: {cost: 180}
    current: {replicas: 2}
  etcd:
    reliability: 99.9%
    need: majority
    replicas: {max: 7}
    zones: all
    uses: {cost: 75}
    current: {replicas: 4}
  queue:
    reliability: 99.8%
    need: majority
    replicas: {min: 3, max: 5}
    zones: all
    uses: {cost: 140}
    current: {replicas: 3}

  # Bought in: nothing to choose.
  card-provider: {reliability: 99.95%}
