-- Rows to add to those of version1.sql: a hide that names its post, and the index entries.
INSERT INTO opennotes_records VALUES
  ('bot', 'action', '', '', 'h', '{"action_id":"h","phase":"applied","post_id":"7","platform":"discord","scope":"o''hare"}'),
  ('bot', 'action-by-post', '', '92e9d0d45d8b1781aed7c5758dd5a925', 'h', '{}'),
  ('bot', 'reply-by-message', '', '92e9d0d45d8b1781aed7c5758dd5a925', 'n', '{}'),
  ('bot', 'reply-by-message', '', 'e1c835dd14c7d41fa5a236f45be4b6a4', 'n', '{}'),
  ('bot', 'lease', '', '', 'publish', '{"holder" : "x", "term" : 1, "indexed" : true, "expires" : "2026-03-01T12:00:00+00:00"}');
