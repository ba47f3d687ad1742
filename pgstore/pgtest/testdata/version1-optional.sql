-- Rows for the tables of version1.sql, in place of its own: records with every optional field.
DELETE FROM opennotes_records;
INSERT INTO opennotes_records VALUES
  ('bot', 'action', '', '', 'h', '{"action_id":"h","phase":"applied","platform_action_id":"hide-1","round":"2026-03-01T12:00:00.000001Z","subject":"post 8/7","request_id":"r","post_id":"7","channel_id":"8","platform":"discord","scope":"o''hare","community_id":"c"}'),
  ('bot', 'action-by-post', '', '92e9d0d45d8b1781aed7c5758dd5a925', 'h', '{}'),
  ('bot', 'reply', 'discord', 'o''hare', 'n', '{"community":{"platform":"discord","scope":"o''hare"},"note_id":"n","phase":"shown","platform_id":"9","digest":"d","round":2,"request_id":"r","platform_message_id":"7","platform_channel_id":"8","community_id":"c","retracted_at":"2026-03-01T12:00:00.000001Z","unknown":true,"spared":1,"announcement":true,"announced":true,"earned":true,"post_gone":true,"refused":true}'),
  ('bot', 'reply-by-message', '', '92e9d0d45d8b1781aed7c5758dd5a925', 'n', '{}'),
  ('bot', 'reply-by-message', '', 'e1c835dd14c7d41fa5a236f45be4b6a4', 'n', '{}'),
  ('bot', 'ruling', 'discord', 'o''hare', 'n 1772366400000001 dismissed made', '{"community":{"platform":"discord","scope":"o''hare"},"note_id":"n","at":"2026-03-01T12:00:00.000001Z","verdict":"dismissed","by":"moderator"}'),
  ('bot', 'ruling', 'discord', 'o''hare', 'n 1772366400000001 dismissed reopened', '{"community":{"platform":"discord","scope":"o''hare"},"note_id":"n","at":"2026-03-01T12:00:00.000001Z","verdict":"dismissed","by":"moderator","reopened":true}');
