#include "pcscf/registration/reginfo.h"

#include <errno.h>
#include <libxml/parser.h>
#include <limits.h>

static bool is_element(const xmlNode *node, const char *name)
{
	return node && node->type == XML_ELEMENT_NODE && xmlStrEqual(node->name, BAD_CAST name);
}

static bool attribute_is(const xmlNode *node, const char *name, const char *value)
{
	xmlChar *text = xmlGetProp(node, BAD_CAST name);
	bool equal = xmlStrEqual(text, BAD_CAST value);

	xmlFree(text);
	return equal;
}

static char *uri_of(const xmlNode *contact)
{
	for (const xmlNode *child = contact->children; child; child = child->next) {
		if (is_element(child, "uri")) {
			xmlChar *text = xmlNodeGetContent(child);
			char *uri = str_dup(str_trim(str_of((const char *)text)));

			xmlFree(text);
			return uri;
		}
	}
	return NULL;
}

static void read_contact(const xmlNode *contact, const char *aor, reginfo_handler *handler,
			 void *arg)
{
	xmlChar *expires = xmlGetProp(contact, BAD_CAST "expires");
	char *uri = uri_of(contact);
	struct reginfo_entry entry = { aor, uri,
				       .active = attribute_is(contact, "state", "active") };
	uint64_t seconds;

	if (attribute_is(contact, "event", "shortened") &&
	    str_to_number(str_of((const char *)expires), UINT32_MAX, &seconds) == 0) {
		entry.shortened = true;
		entry.expires = (uint32_t)seconds;
	}
	if (uri && (entry.active || attribute_is(contact, "state", "terminated")))
		handler(arg, &entry);
	free(uri);
	xmlFree(expires);
}

static void read_registration(const xmlNode *registration, reginfo_handler *handler, void *arg)
{
	xmlChar *aor = xmlGetProp(registration, BAD_CAST "aor");

	if (!aor)
		return;
	if (attribute_is(registration, "state", "terminated")) {
		handler(arg, &(struct reginfo_entry){ .aor = (const char *)aor });
	} else {
		for (const xmlNode *child = registration->children; child; child = child->next)
			if (is_element(child, "contact"))
				read_contact(child, (const char *)aor, handler, arg);
	}
	xmlFree(aor);
}

int reginfo_read(struct str document, reginfo_handler *handler, void *arg)
{
	const int options = XML_PARSE_NONET | XML_PARSE_NOERROR | XML_PARSE_NOWARNING;
	xmlDoc *doc = document.len && document.len < INT_MAX
			      ? xmlReadMemory(document.p, (int)document.len, NULL, "UTF-8", options)
			      : NULL;
	const xmlNode *root = doc && !doc->intSubset ? xmlDocGetRootElement(doc) : NULL;
	int rc = is_element(root, "reginfo") ? 0 : -EBADMSG;

	for (const xmlNode *child = rc ? NULL : root->children; child; child = child->next)
		if (is_element(child, "registration"))
			read_registration(child, handler, arg);
	xmlFreeDoc(doc);
	return rc;
}
