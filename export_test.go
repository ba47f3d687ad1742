package opennotes

// What cannot be seen from outside without waiting or measuring memory.
var (
	Backoff         = backoff
	ParseRetryAfter = parseRetryAfter
)

func (c *Client) CachedProfiles() int { return len(c.profileIDs.ids) }
