display_information:
  name: Loopgate
  description: Ask people for a decision, and wait for it.
features:
  app_home:
    home_tab_enabled: true
    messages_tab_enabled: true
    messages_tab_read_only_enabled: false
  bot_user:
    display_name: Loopgate
    always_online: true
  shortcuts:
    - name: Request approval
      type: message
      callback_id: request_approval
      description: Ask people to approve this message
  slash_commands:
    - command: /loop
      description: Ask for an approval
      usage_hint: Deploy 1.4 to production @ana @oncall 2h
      should_escape: true
oauth_config:
  scopes:
    bot:
      - chat:write
      - chat:write.public
      - commands
      - users:read
      - users:read.email
      - usergroups:read
      - im:write
      - im:history
      - channels:read
      - channels:history
      - groups:read
      - groups:history
settings:
  event_subscriptions:
    bot_events:
      - app_home_opened
      - channel_archive
      - group_archive
      - message.im
      - user_change
      - subteam_members_changed
  interactivity:
    is_enabled: true
  socket_mode_enabled: true
