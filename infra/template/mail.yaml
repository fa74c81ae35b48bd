# SES cannot publish to a queue, so bounces and complaints go through a topic.
Resources:
  MailConfigurationSet:
    Type: AWS::SES::ConfigurationSet
    Properties:
      Name: !Ref AWS::StackName
      ReputationOptions: {ReputationMetricsEnabled: true}

  MailEvents:
    Type: AWS::SES::ConfigurationSetEventDestination
    # SES checks that it may publish when the destination is made.
    DependsOn: MailEventsTopicPolicy
    Properties:
      ConfigurationSetName: !Ref MailConfigurationSet
      EventDestination:
        Enabled: true
        MatchingEventTypes: [BOUNCE, COMPLAINT]
        SnsDestination: {TopicARN: !Ref MailEventsTopic}

  MailEventsTopic:
    Type: AWS::SNS::Topic

  MailEventsTopicPolicy:
    Type: AWS::SNS::TopicPolicy
    Properties:
      Topics: [!Ref MailEventsTopic]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: {Service: ses.amazonaws.com}
            Action: sns:Publish
            Resource: !Ref MailEventsTopic
            Condition:
              StringEquals: {aws:SourceAccount: !Ref AWS::AccountId}
              ArnEquals:
                aws:SourceArn: !Sub arn:${AWS::Partition}:ses:${AWS::Region}:${AWS::AccountId}:configuration-set/${MailConfigurationSet}

  MailEventsSubscription:
    Type: AWS::SNS::Subscription
    DependsOn: MailEventsQueuePolicy
    Properties:
      TopicArn: !Ref MailEventsTopic
      Protocol: sqs
      Endpoint: !GetAtt MailEventsQueue.Arn
      RawMessageDelivery: true

  MailEventsQueuePolicy:
    Type: AWS::SQS::QueuePolicy
    Properties:
      Queues: [!Ref MailEventsQueue]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: {Service: sns.amazonaws.com}
            Action: sqs:SendMessage
            Resource: !GetAtt MailEventsQueue.Arn
            Condition: {ArnEquals: {aws:SourceArn: !Ref MailEventsTopic}}
