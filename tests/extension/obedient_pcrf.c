/*
 * An extension that turns freeDiameterd into a PCRF which answers as each request tells it to.
 *
 * Its file lists the AVPs of its dictionary, one to a line: name, code, vendor, and the type as
 * n (number), g (group) or anything else (octets). Its commands have no rules, so that messages of
 * any shape get through. Three AVPs of a request steer it:
 *
 *	Answer-With	a group, whose members are copied into the answer; without it, 2001
 *	Hold-Answer	the answer is kept back
 *	Send-Held	the answer that was kept back is sent before this one
 */
#include <freeDiameter/freeDiameter-host.h>
#include <freeDiameter/libfdcore.h>

#define IGNORED __attribute__((unused))
#define MUST(call) ((call) == 0 ? (void)0 : abort())

enum {
	VENDOR_3GPP = 10415,
	ANSWER_WITH = 9001,
	HOLD_ANSWER,
	SEND_HELD
};

int fd_ext_init(int major, int minor, char *path);

static struct msg *_Atomic held;

static struct avp *browse(msg_or_avp *from, enum msg_brw_dir direction)
{
	msg_or_avp *found;

	MUST(fd_msg_browse_internal(from, direction, &found, NULL));
	return found;
}

static struct avp *find(struct msg *msg, avp_code_t code)
{
	struct avp *avp = browse(msg, MSG_BRW_FIRST_CHILD);

	for (struct avp_hdr *header; avp; avp = browse(avp, MSG_BRW_NEXT)) {
		MUST(fd_msg_avp_hdr(avp, &header));
		if (header->avp_code == code)
			break;
	}
	return avp;
}

static void copy_members(struct avp *from, msg_or_avp *to)
{
	for (struct avp *avp = browse(from, MSG_BRW_FIRST_CHILD); avp;
	     avp = browse(avp, MSG_BRW_NEXT)) {
		struct dict_object *model;
		struct avp_hdr *header;
		struct avp *copy;

		MUST(fd_msg_model(avp, &model));
		MUST(fd_msg_avp_hdr(avp, &header));
		MUST(fd_msg_avp_new(model, 0, &copy));
		if (header->avp_value)
			MUST(fd_msg_avp_setvalue(copy, header->avp_value));
		copy_members(avp, copy);
		MUST(fd_msg_avp_add(to, MSG_BRW_LAST_CHILD, copy));
	}
}

static int on_request(struct msg **msg, IGNORED struct avp *avp, IGNORED struct session *session,
		      IGNORED void *context, enum disp_action *action)
{
	struct msg *request = *msg;
	struct avp *members = find(request, ANSWER_WITH);

	if (find(request, SEND_HELD)) {
		struct msg *earlier = held;

		MUST(fd_msg_send(&earlier, NULL, NULL));
	}
	MUST(fd_msg_new_answer_from_req(fd_g_config->cnf_dict, msg, 0));
	if (members) {
		MUST(fd_msg_add_origin(*msg, 0));
		copy_members(members, *msg);
	} else {
		MUST(fd_msg_rescode_set(*msg, (char *)"DIAMETER_SUCCESS", NULL, NULL, 1));
	}
	if (find(request, HOLD_ANSWER)) {
		held = *msg;
		*msg = NULL;
		puts("holding an answer");
		fflush(stdout);
	} else {
		*action = DISP_ACT_SEND;
	}
	return 0;
}

static int admit(struct peer_info *peer, int *admitted,
		 IGNORED int (**after_tls)(struct peer_info *))
{
	peer->config.pic_flags.sec = PI_SEC_NONE;
	*admitted = 1;
	return 0;
}

static struct dict_object *define(enum dict_object_type type, void *data,
				  struct dict_object *parent)
{
	struct dict_object *object;

	MUST(fd_dict_new(fd_g_config->cnf_dict, type, data, parent, &object));
	return object;
}

static void define_command(command_code_t code, const char *request, const char *answer)
{
	const uint8_t r = CMD_FLAG_REQUEST;

	define(DICT_COMMAND, &(struct dict_cmd_data){ code, (char *)request, r, r }, NULL);
	define(DICT_COMMAND, &(struct dict_cmd_data){ code, (char *)answer, r, 0 }, NULL);
}

static void serve(struct dict_object *vendor, application_id_t id, const char *name)
{
	struct dict_application_data data = { id, (char *)name };
	struct disp_when when = { .app = define(DICT_APPLICATION, &data, vendor) };

	MUST(fd_disp_register(on_request, DISP_HOW_APPID, &when, NULL, NULL));
	MUST(fd_disp_app_support(when.app, vendor, 1, 0));
}

static void define_avp(char *line)
{
	struct dict_avp_data data = { .avp_name = strsep(&line, " ") };
	struct dict_object *built_in;

	data.avp_code = (avp_code_t)strtoul(line, &line, 10);
	data.avp_vendor = (vendor_id_t)strtoul(line, &line, 10);
	data.avp_flag_mask = AVP_FLAG_VENDOR;
	data.avp_flag_val = data.avp_vendor ? AVP_FLAG_VENDOR : 0;
	data.avp_basetype = line[1] == 'n'   ? AVP_TYPE_INTEGER32
			    : line[1] == 'g' ? AVP_TYPE_GROUPED
					     : AVP_TYPE_OCTETSTRING;
	MUST(fd_dict_search(fd_g_config->cnf_dict, DICT_AVP, AVP_BY_NAME, data.avp_name, &built_in,
			    0));
	if (!built_in)
		define(DICT_AVP, &data, NULL);
}

int fd_ext_init(IGNORED int major, IGNORED int minor, char *path)
{
	struct dict_vendor_data data = { VENDOR_3GPP, (char *)"3GPP" };
	struct dict_object *vendor = define(DICT_VENDOR, &data, NULL);
	FILE *file = fopen(path, "r");
	char line[100];

	if (!file)
		return errno;
	while (fgets(line, sizeof(line), file))
		define_avp(line);
	fclose(file);
	define_command(265, "AA-Request", "AA-Answer");
	define_command(272, "CC-Request", "CC-Answer");
	serve(vendor, 16777236, "Rx");
	serve(vendor, 16777238, "Gx");
	serve(vendor, 4, "Gy");
	return fd_peer_validate_register(admit);
}
