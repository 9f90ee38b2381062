apiVersion: 1

# InfluxQL is the one language that InfluxDB 1, 2 and 3 all speak.
datasources:
  - name: lathewatch
    uid: lathewatch
    type: influxdb
    access: proxy
    isDefault: true
    url: $INFLUXDB_URL
    jsonData:
      dbName: $INFLUXDB_BUCKET
      httpHeaderName1: Authorization
      timeInterval: 200ms
    secureJsonData:
      httpHeaderValue1: Token $INFLUXDB_TOKEN
