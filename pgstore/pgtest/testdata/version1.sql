CREATE TABLE opennotes_version (version integer PRIMARY KEY);
INSERT INTO opennotes_version VALUES (1);
CREATE TABLE opennotes_records (
  bot text NOT NULL, kind text NOT NULL, platform text NOT NULL, scope text NOT NULL, id text NOT NULL, record text NOT NULL,
  PRIMARY KEY (bot, kind, platform, scope, id));
INSERT INTO opennotes_records VALUES
  ('bot', 'action', '', '', 'a', '{"action_id":"a","phase":"applied","platform_action_id":"hide\u0000é","round":"2026-03-01T12:00:00.000001Z","subject":"post /7"}'),
  ('bot', 'reply', 'discord', 'o''hare', 'n', '{"community":{"platform":"discord","scope":"o''hare"},"note_id":"n","phase":"shown","platform_id":"9","digest":"d","round":2,"request_id":"r","platform_message_id":"7","platform_channel_id":"8"}'),
  ('bot', 'ruling', 'discord', 'o''hare', 'n 1772366400000001 published', '{"community":{"platform":"discord","scope":"o''hare"},"note_id":"n","at":"2026-03-01T12:00:00.000001Z","verdict":"published"}');
