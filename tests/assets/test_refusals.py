import pytest

from sirius_bench.assets import InputError, load_robot

TAIL = '<body><joint name="tail"/><geom size="0.02"/></body>'


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"order": ("FL", "FR")}, "2 limbs, of 3, 3 joints"),
        ({"order": ()}, "no hinge joints"),
        ({"order": ("FL",)}, "one chain"),
        ({"on_trunk": TAIL}, r"5 limbs.*tail.*`lock.*dog\.robot\.yaml"),
        ({"foot": '<body><joint/><geom size="0.05"/></body>'}, "4, 4, 4, 4 joints"),
        (
            {"edit": lambda text: text.replace('"RR_2" axis', '"RR_2" type="slide" axis')},
            "RR_2 is a slide joint",
        ),
        ({"actuator": ""}, "no actuator and no torque limit for FL_0, FL_1"),
        ({"actuator": '<position joint="{}" ctrlrange="-1 1"/>'}, "no torque limit.*torque_limits"),
        (
            {
                "on_trunk": '<site name="a"/>',
                "edit": lambda text: text.replace('<joint name="FL_2"', '<site name="b"/><joint name="FL_2"'),
                "extra": '<equality><connect name="bar" site1="a" site2="b"/></equality>',
            },
            "'bar' couples",
        ),
        ({"knee_range": "-0.04 -0.01"}, "cannot stand.*degrees"),
        ({"extra": '<equality><joint name="rod" joint1="FL_1" joint2="FL_2"/></equality>'}, "'rod' couples"),
        (
            {
                "edit": lambda text: text.replace('"-0.2 -0.05 0"', '"0.3 -0.05 0"').replace(
                    '"-0.2 0.05 0"', '"0.3 -0.3 0"'
                )
            },
            "corners",
        ),
        ({"edit": lambda text: text.replace("<freejoint/>", "<frejoint/>")}, "frejoint.*line 3"),
        ({"edit": lambda text: text[:300]}, "MuJoCo cannot load it"),
        ({"edit": lambda text: "<html></html>"}, "no <mujoco> element"),
        ({"edit": lambda text: ""}, "no <mujoco> element"),
        ({"extra": '<asset><mesh file="lost.stl"/></asset>'}, r"lost\.stl"),
        ({"extra": '<include file="lost.xml"/>'}, r"line \d+: the included file 'lost\.xml' is missing"),
        ({"extra": '<include file="dog.xml"/>'}, "includes it in turn"),
        ({"extra": '<asset><model name="me" file="dog.xml"/></asset>'}, "includes it in turn"),
        (
            {"in_world": '<replicate count="999"><replicate count="999"/></replicate>'},
            "limit of 10000 copies",
        ),
        ({"description": "stance_hieght: 0.3"}, "line 1.*stance_height"),
        ({"description": "stance_height: 0.9"}, r"cannot stand at a height of 0\.9 m"),
        ({"description": "knees: forward"}, "its knees forward"),
        ({"description": "torque_limits: [1, -2, 3]"}, "torque_limits"),
        ({"description": "lock: {tial: 0}", "on_trunk": TAIL}, "Did you mean 'tail'"),
        ({"description": "feet: [a, b, c, d]"}, "unknown geom, site or body 'a'"),
        ({"actuator": '<motor joint="{}" ctrlrange="-1 1"/>'}, "too weak.*knee joint, whose limit is 1"),
        ({"description": "forward: z"}, "right angles"),
        ({"description": "version: 2\nwings: 2"}, "newer"),
    ],
)
def test_the_message_names_the_file_and_what_is_wrong(dog, options, message):
    path = dog(**options)
    with pytest.raises(InputError, match=message) as refusal:
        load_robot(path)
    assert str(path.parent) in str(refusal.value)


@pytest.mark.parametrize(
    ("source", "message"),
    [("sirius_belt", "Did you mean 'sirius-belt'"), ("go2.xml", "no such robot file"), (".", "is a folder")],
)
def test_a_wrong_name_is_explained(source, message):
    with pytest.raises(InputError, match=message):
        load_robot(source)
