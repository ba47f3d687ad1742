package loop

import "github.com/opennotes-ai/opennotes-go"

// OwnIdentity returns the adapter's own user in who's community, given a Config's Identity
// and Communities. If it does not serve that community, it returns who.
func OwnIdentity(who, single opennotes.Identity, many func() []opennotes.Identity) (own opennotes.Identity, served bool) {
	identities := []opennotes.Identity{single}
	if many != nil {
		identities = many()
	}
	key := KeyOf(who)
	for _, own := range identities {
		if KeyOf(own) == key {
			return own, true
		}
	}
	return who, false
}
