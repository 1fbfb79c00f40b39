# cairn beside a one-node Kafka, for trying it out: docs/containers.md.
services:
  kafka:
    image: apache/kafka:4.1.1
    ports: ["127.0.0.1:9092:9092"]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      # A broker hands out its own address, which differs between the host and the containers.
      KAFKA_LISTENERS: HOST://:9092,CONTAINERS://:19092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:9092,CONTAINERS://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,CONTAINERS:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: CONTAINERS
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes: ["kafka:/var/lib/kafka/data"]
    # Healthy once the topic exists.
    healthcheck:
      test: >-
        /opt/kafka/bin/kafka-topics.sh --bootstrap-server kafka:19092
        --create --if-not-exists --topic cairn-events --partitions 4
      interval: 15s
      timeout: 30s
      retries: 10

  cairn:
    build: .
    ports: ["127.0.0.1:8080:8080"]
    environment:
      CAIRN__KAFKA__BROKERS: kafka:19092
      CAIRN__KAFKA__TOPICS: cairn-events
    volumes: ["cairn:/var/lib/cairn"]
    depends_on:
      kafka: {condition: service_healthy}
    # It stores its results on the way down, for a quicker start.
    stop_grace_period: 90s
    restart: on-failure

volumes:
  cairn:
  kafka:
