Parameters:
  AlarmEmail:
    Type: String
    Default: ""

Conditions:
  HasAlarmEmail: !Not [!Equals [!Ref AlarmEmail, ""]]

Resources:
  Alarms:
    Type: AWS::SNS::Topic

  AlarmSubscription:
    Type: AWS::SNS::Subscription
    Condition: HasAlarmEmail
    Properties: {TopicArn: !Ref Alarms, Protocol: email, Endpoint: !Ref AlarmEmail}

  DeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A message failed five times, and is in a dead-letter queue.
      <<: &above-zero
        AlarmActions: [!Ref Alarms]
        OKActions: [!Ref Alarms]
        ComparisonOperator: GreaterThanThreshold
        Threshold: 0
        EvaluationPeriods: 1
        TreatMissingData: notBreaching
      Metrics:
        - {Id: total, Expression: SUM(METRICS())}
        - Id: crawl
          ReturnData: false
          MetricStat:
            <<: &highest {Period: 300, Stat: Maximum}
            Metric:
              <<: &waiting {Namespace: AWS/SQS, MetricName: ApproximateNumberOfMessagesVisible}
              Dimensions: [{Name: QueueName, Value: !GetAtt CrawlDeadLetters.QueueName}]
        - Id: jobs
          ReturnData: false
          MetricStat:
            <<: *highest
            Metric:
              <<: *waiting
              Dimensions: [{Name: QueueName, Value: !GetAtt JobsDeadLetters.QueueName}]
        - Id: deliveries
          ReturnData: false
          MetricStat:
            <<: *highest
            Metric:
              <<: *waiting
              Dimensions: [{Name: QueueName, Value: !GetAtt DeliveriesDeadLetters.QueueName}]
        - Id: mailEvents
          ReturnData: false
          MetricStat:
            <<: *highest
            Metric:
              <<: *waiting
              Dimensions: [{Name: QueueName, Value: !GetAtt MailEventsDeadLetters.QueueName}]

  ErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A request, poll or job logged an error.
      <<: &ours
        <<: *above-zero
        Namespace: Gleanery
        Dimensions: [{Name: Stack, Value: !Ref AWS::StackName}]
        Period: 300
      MetricName: Errors
      Statistic: Sum

  # A function that runs out of time or memory, or cannot start, logs no error of its own.
  Crashes:
    Type: AWS::Logs::MetricFilter
    Properties:
      LogGroupName: !Ref Logs
      FilterPattern: '?"Status: error" ?"Status: timeout" ?"Task timed out" ?"[ERROR]"'
      MetricTransformations:
        - {MetricNamespace: Gleanery, MetricName: !Sub "${AWS::StackName}-Crashes", MetricValue: "1"}

  CrashesAlarm:
    Type: AWS::CloudWatch::Alarm
    DependsOn: Crashes
    Properties:
      AlarmDescription: A function crashed, ran out of time or memory, or could not start.
      <<: *above-zero
      Namespace: Gleanery
      MetricName: !Sub ${AWS::StackName}-Crashes
      Statistic: Sum
      Period: 300

  GatewayErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: More than 1% of requests have failed with a 5xx for ten minutes.
      <<: *above-zero
      Namespace: AWS/ApiGateway
      MetricName: 5XXError
      Dimensions: [{Name: ApiName, Value: !Ref AWS::StackName}]
      Statistic: Average
      Period: 300
      EvaluationPeriods: 2
      Threshold: 0.01

  CrawlLagAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Polls are over 15 minutes late, or their schedule has stopped.
      <<: &late
        <<: *ours
        Statistic: Minimum
        Threshold: 900
        EvaluationPeriods: 3
        TreatMissingData: breaching
      MetricName: CrawlLagSeconds

  JobLagAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Jobs are over 15 minutes late, or their schedule has stopped.
      <<: *late
      MetricName: JobLagSeconds

Outputs:
  AlarmTopic:
    Description: Subscribe a pager or a chat channel here
    Value: !Ref Alarms
