/* The memory of one reading, the places of its keys, and its comparison with another. */
#include "pcscf/settings/store.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <utlist.h>

#include "pcscf/base/text.h"

struct allocation {
	struct allocation *next;
	max_align_t data[];
};

struct cleanup {
	struct cleanup *next;
	void (*destroy)(void *object);
	void *object;
};

void *settings_alloc(struct settings *settings, size_t size)
{
	struct allocation *allocation = calloc(1, sizeof *allocation + size);

	if (!allocation)
		return NULL;
	allocation->next = settings->allocations;
	settings->allocations = allocation;
	return allocation->data;
}

char *settings_copy(struct settings *settings, struct str text)
{
	char *copy = settings_alloc(settings, text.len + 1);

	if (copy)
		str_copy(copy, text.len + 1, text);
	return copy;
}

int settings_on_free(struct settings *settings, void (*destroy)(void *object), void *object)
{
	struct cleanup *cleanup = settings_alloc(settings, sizeof *cleanup);

	if (!cleanup) {
		destroy(object);
		return -ENOMEM;
	}
	*cleanup = (struct cleanup){ settings->cleanups, destroy, object };
	settings->cleanups = cleanup;
	return 0;
}

static const char *join(struct settings *settings, const char *folder, struct str path)
{
	size_t size = strlen(folder) + path.len + 1;
	char *joined = settings_alloc(settings, size);

	while (str_starts_nocase(path, "./"))
		path = str_skip(path, 2);
	if (joined)
		snprintf(joined, size, "%s%.*s", str_starts_nocase(path, "/") ? "" : folder,
			 STR_ARG(path));
	return joined;
}

const char *settings_resolve(struct settings *settings, const char *path)
{
	return join(settings, settings->folder, str_of(path));
}

const char *settings_file(const struct settings *settings)
{
	return settings->file;
}

static const char *absolute(struct settings *settings, const char *path)
{
	char cwd[PATH_MAX + 1] = "";

	if (getcwd(cwd, PATH_MAX) && strcmp(cwd, "/") != 0)
		cwd[strlen(cwd)] = '/';
	return join(settings, cwd, str_of(path));
}

static const char *folder_of(struct settings *settings, const char *file)
{
	const char *slash = strrchr(file, '/');

	return settings_copy(settings,
			     (struct str){ file, slash ? (size_t)(slash - file) + 1 : 0 });
}

struct settings *settings_new(const char *path)
{
	struct settings *settings = calloc(1, sizeof *settings);

	if (!settings)
		return NULL;
	settings->path = settings_copy(settings, str_of(path));
	settings->file = absolute(settings, path);
	if (settings->file)
		settings->folder = folder_of(settings, settings->file);
	if (settings->path && settings->folder)
		return settings;
	settings_free(settings);
	return NULL;
}

void settings_free(struct settings *settings)
{
	if (!settings)
		return;
	for (struct cleanup *cleanup = settings->cleanups; cleanup; cleanup = cleanup->next)
		cleanup->destroy(cleanup->object);
	while (settings->allocations) {
		struct allocation *first = settings->allocations;

		settings->allocations = first->next;
		free(first);
	}
	free(settings);
}

void settings_set_list(void *field, const void *items, size_t count)
{
	struct SETTING_LIST(void) list = { items, count };

	memcpy(field, &list, sizeof list);
}

struct block_name block_name(const struct block *block)
{
	struct text_shown label = text_shown(str_of(block->label));
	struct block_name name;

	snprintf(name.s, sizeof name.s, "[%.24s%s%.*s]", block->section->name,
		 block->label ? " " : "", STR_ARG(str_unquote(str_of(label.s))));
	return name;
}

/* Where a field was read. Both lines are 0 for a field that we do not know. */
struct place {
	unsigned key_line;
	unsigned section_line;
};

static struct place place_of(const struct settings *settings, const void *field)
{
	for (size_t k = 0; k < settings->kind_count; k++) {
		const struct block_list *kind = &settings->kinds[k];
		size_t item_size = kind->section->item_size;
		size_t index =
			item_size ? ((uintptr_t)field - (uintptr_t)kind->items) / item_size : 0;
		const struct block *block;

		if (index >= kind->count)
			continue;
		block = &kind->blocks[index];
		for (size_t i = 0; i < block->slot_count; i++)
			if (block->slots[i].field == field)
				return (struct place){ block->slots[i].line, block->line };
		if (item_size && field == block->base + kind->section->label)
			return (struct place){ block->line, block->line };
		if (item_size)
			return (struct place){ 0, block->line };
		if (kind->section->optional && field == block->base + kind->section->present)
			return (struct place){ block->line, block->line };
	}
	return (struct place){ 0 };
}

bool settings_given(const struct settings *settings, const void *field)
{
	return place_of(settings, field).key_line != 0;
}

int settings_locate(struct settings *settings, unsigned line, int code, struct error *err)
{
	if (settings->blamed)
		return code;
	settings->blamed = true;
	return error_prefix(err, code, "%s:%u: ", settings->path,
			    line ? line : settings->last_line);
}

int settings_blame(struct settings *settings, const void *field, struct error *err,
		   const char *format, ...)
{
	struct place place = place_of(settings, field);
	struct error cause; /* apart, so that err->text may be among the arguments */
	va_list args;

	va_start(args, format);
	vsnprintf(cause.text, sizeof cause.text, format, args);
	va_end(args);
	*err = cause;
	settings->blamed = false;
	return settings_locate(settings, place.key_line ? place.key_line : place.section_line,
			       -EINVAL, err);
}

void settings_remark(struct settings *settings, const void *field, enum settings_severity severity,
		     const char *format, ...)
{
	struct settings_remark *remark = settings_alloc(settings, sizeof *remark);
	struct error cause;
	va_list args;

	if (!remark)
		return;
	va_start(args, format);
	vsnprintf(cause.text, sizeof cause.text, format, args);
	va_end(args);
	remark->severity = severity;
	settings_blame(settings, field, &remark->message, "%s%s",
		       severity == SETTINGS_WARNING ? "warning: " : "", cause.text);
	settings->blamed = false;
	LL_APPEND(settings->remarks, remark);
}

const struct settings_remark *settings_remarks(const struct settings *settings)
{
	return settings->remarks;
}

/*
 * Two values are the same if their texts or their parsed bytes are. The bytes match one value that
 * is spelled in two ways, and the texts match values that hold pointers.
 */
static bool same_value(const struct slot *a, const struct slot *b)
{
	const struct setting *setting = a->setting;
	struct SETTING_LIST(void) first = { a->field, 1 }, second = { b->field, 1 };

	if (strcmp(a->text ? a->text : "", b->text ? b->text : "") == 0)
		return true;
	if (setting->list) {
		memcpy(&first, a->field, sizeof first);
		memcpy(&second, b->field, sizeof second);
	}
	return first.count == second.count &&
	       (!first.count ||
		memcmp(first.items, second.items, first.count * setting->type->size) == 0);
}

struct changes {
	struct buf *names;
	size_t count;
};

static void note_change(struct changes *changes, const struct block *block, const char *key)
{
	buf_printf(changes->names, "%s%s%s%s", changes->count++ ? ", " : "", block_name(block).s,
		   key ? " " : "", key ? key : "");
}

/* A labelled section was added, removed or moved. That needs a restart if any of its keys does. */
static void note_block(struct changes *changes, const struct block *block)
{
	for (size_t i = 0; block && i < block->slot_count; i++) {
		if (block->slots[i].setting->restart) {
			note_change(changes, block, NULL);
			return;
		}
	}
}

static void compare_blocks(struct changes *changes, const struct block *a, const struct block *b)
{
	if (!a || !b || (a->label && strcmp(a->label, b->label) != 0)) {
		note_block(changes, b ? b : a);
		return;
	}
	for (size_t i = 0; i < a->slot_count; i++)
		if (a->slots[i].setting->restart && !same_value(&a->slots[i], &b->slots[i]))
			note_change(changes, b, a->slots[i].setting->key);
}

size_t settings_need_restart(const struct settings *before, const struct settings *after,
			     struct buf *names)
{
	struct changes changes = { names, 0 };

	for (size_t k = 0; k < before->kind_count; k++) {
		const struct block_list *a = &before->kinds[k];
		const struct block_list *b = &after->kinds[k];

		for (size_t i = 0; i < a->count || i < b->count; i++)
			compare_blocks(&changes, i < a->count ? &a->blocks[i] : NULL,
				       i < b->count ? &b->blocks[i] : NULL);
	}
	return changes.count;
}
